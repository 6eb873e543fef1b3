"""Backends for other packages: `sklearn`, `lingam` and `causallearn`. Import the one you need."""
