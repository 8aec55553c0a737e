-- The highest rate at which every request is answered, by halving, after RFC 2544, section 26.1.
local trial = require("trial")

local STEPS = 8
local LEAST_PERCENT = 0.05

trial.warm_up()
local low, high, percent = LEAST_PERCENT, 100, 100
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
    -- Halving the ratio, since a virtual link reports a speed far above what it carries.
    percent = math.sqrt(low * high)
end
trial.finish(string.format("%.3f M requests/s with no loss, at rate %.2f%%", best / 1e6, best_percent))
