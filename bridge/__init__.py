"""Python data as VDM values and as kanren terms."""
