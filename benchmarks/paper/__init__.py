"""The experiments of Javaheri, Zayyani and Marvasti (2018), one command each."""
