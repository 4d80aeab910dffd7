"""The model language: text in, `System` out. docs/language.md describes it."""
