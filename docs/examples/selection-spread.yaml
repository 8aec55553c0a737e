# How many users need a second candidate? A spread of 1.7 gives one to 70% of them.
selection:
  spread: [1, 1.7, 1.9, 2]
  window: 10
