"""What every layer uses: argument checks, types, pickling, and the machine's limits."""
