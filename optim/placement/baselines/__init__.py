"""The field's usual optimizers, each within a budget of rate evaluations."""
