"""The elements that the page is made of, as plain data: controls, cards and the lesson bar."""
