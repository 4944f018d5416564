"""A model at given parameters, with its data: what every results object computes from."""
