"""The selector beside its peers: on real tables, on made-up ones, and for speed."""
