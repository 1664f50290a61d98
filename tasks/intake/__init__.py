"""From the user's database and files to checked records."""
