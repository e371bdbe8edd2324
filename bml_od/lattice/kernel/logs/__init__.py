"""Ways to advance that also write down what happens. Plain runs pay nothing for them."""
