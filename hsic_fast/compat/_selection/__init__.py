"""Forward selection, behind `HSICSelector` and `hsic-fast select`. It needs no scikit-learn."""
