"""Study files, and the CSV files that go with them."""
