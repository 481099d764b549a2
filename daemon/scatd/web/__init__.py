"""The field console: a web page, served by a client of the public protocol."""
