"""What tags say about the samples, and how they stay true when the samples change. Those of pictures are PNG chunks."""
