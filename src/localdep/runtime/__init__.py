"""What the statistics run on: compiling, vectors, threads and clusters, memory and files."""
