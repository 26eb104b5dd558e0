"""The paper's test beds and figures, and the scales at which they are measured."""
