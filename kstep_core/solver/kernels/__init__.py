"""The compiled steps of the search. Each works in arrays that its caller allocates."""
