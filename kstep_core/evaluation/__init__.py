"""Who a plan serves, its travel times, and its buses and cost. Nothing here searches or proves."""
