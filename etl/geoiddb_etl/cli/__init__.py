"""The command line: a command for each request, and a text for each result.

The text of `adjust levelling`, whose request is in `jobs.networks`, is `adjust_levelling` in
`networks_text`: a function of the result and the request, or a format of the result's fields. A
command with neither prints its JSON.
"""
