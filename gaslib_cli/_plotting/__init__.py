"""Pictures. Importing a module here needs matplotlib, which is an optional extra."""
