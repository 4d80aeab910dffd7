"""One description of a plot, and its two renderings: a Plotly figure, and a frame to paint."""
