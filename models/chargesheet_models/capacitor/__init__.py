"""A capacitor between two plates of metal or polysilicon."""
