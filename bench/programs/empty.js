// What every Node process costs: the baseline for one-message.js.
