"""The command line: a command for each request, and a text for each result.

The text of `adjust levelling`, whose request is in `jobs.networks`, is printed by the function
`adjust_levelling(result, request)` in `networks_text`. A command with none prints its JSON.
"""
