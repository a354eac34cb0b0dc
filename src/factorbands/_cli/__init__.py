"""The `factorbands` command."""
