-- What the profiles' scripts share. Pktgen replays the pcap file of port 0.
local trial = {}

local PORT = "0"
local seconds = tonumber(os.getenv("PROFILE_SECONDS") or "3")

---@return integer sent, integer received
local function totals()
    pktgen.delay(1500) -- Pktgen brings its counts up to date once a second
    local port = pktgen.portStats(PORT, "port")[0]
    return port.opackets, port.ipackets
end

---Offers load for the profile's time, and waits for the last replies.
---@param percent number of the link's speed
---@return number sent_a_second, number received_a_second
function trial.run(percent)
    local sent_before, received_before = totals()
    pktgen.set(PORT, "rate", percent)
    pktgen.start(PORT)
    pktgen.delay(seconds * 1000)
    pktgen.stop(PORT)
    local sent, received = totals()
    return (sent - sent_before) / seconds, (received - received_before) / seconds
end

---Brings the link up, and lets the store fill.
function trial.warm_up()
    pktgen.screen("off")
    pktgen.pcap(PORT, "enable")
    pktgen.delay(1000)
    pktgen.start(PORT)
    pktgen.delay(2000)
    pktgen.stop(PORT)
end

---Writes the result, which starts with a rate, and ends Pktgen.
---@param line string
function trial.finish(line)
    local path = os.getenv("PROFILE_RESULTS")
    local file = path and assert(io.open(path, "w")) or io.stdout
    file:write(line, "\n")
    file:flush()
    pktgen.quit()
end

return trial
