"""What can be estimated from sent and received samples, and the files that they come in."""
