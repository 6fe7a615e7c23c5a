"""One module a topic, each with a Typer `app`. They import jobs lazily, so help is instant."""
