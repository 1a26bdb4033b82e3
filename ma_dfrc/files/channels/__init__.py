"""What tables, arrays and ray tracers say about the users' channels."""
