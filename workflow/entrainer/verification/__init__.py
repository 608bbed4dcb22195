"""What a design does on the full model, beside what the averaged equation predicts."""
