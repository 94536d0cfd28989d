"""What goes beyond the one best tree: lists, samples, reranking, scores and posteriors."""
