-- Replies a second with as much load as Pktgen can offer: the median of three trials.
local trial = require("trial")

trial.warm_up()
local rates = {}
for i = 1, 3 do
    rates[i] = select(2, trial.run(100)) / 1e6
end
table.sort(rates)
trial.finish(string.format("%.3f M replies/s (%.3f to %.3f)", rates[2], rates[1], rates[3]))
