"""What people run: file formats, jobs, reports and the command line."""
