"""The study of clusters, series and places."""
