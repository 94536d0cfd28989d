"""The span model: a small network that scores tags, spans and labels ahead of the chart."""
