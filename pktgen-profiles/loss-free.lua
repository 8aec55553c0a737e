-- The highest rate at which every request is answered, by halving, after RFC 2544, section 26.1.
local trial = require("trial")

local STEPS = 7

trial.warm_up()
local low, high, percent = 0, 100, 100
local best, best_percent = 0, 0
for _ = 1, STEPS do
    local sent, received = trial.run(percent)
    if sent > 0 and received >= sent then
        -- The rate that was sent, which is below the one asked for if the link pushes back.
        low, best, best_percent = percent, math.max(best, sent), percent
    else
        high = percent
    end
    if low == high then
        break
    end
    percent = (low + high) / 2
end
trial.finish(string.format("%.3f M requests/s with no loss, at rate %.1f%%", best / 1e6, best_percent))
