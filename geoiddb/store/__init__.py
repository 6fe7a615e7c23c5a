"""Tables, the queries over them, and the private server."""
