"""Turn exports of the USGS Bird Banding Laboratory into a table of recoveries."""
