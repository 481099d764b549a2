"""The truck: where it is, where its beam points, and the scans that it runs."""
