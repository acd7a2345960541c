"""The keys of each type of model. The package `mechrel.models` builds the models from them."""
