"""One module a question: builds decks, runs them and calls the measurements."""
