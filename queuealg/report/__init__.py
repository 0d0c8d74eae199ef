"""Tables, documents and the command line's reports, each of which reads a model's outline."""
