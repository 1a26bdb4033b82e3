"""How files hold tables and named arrays, whatever those mean."""
