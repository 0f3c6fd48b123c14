from ohmnode import split


def recorded(now, node, memory):
    memory[0] += now.harvest_w
    memory[7] = now.time_of_day_s + now.air_c
    return split(1.0 / now.frames_left, now.gain / 4, node.frame_s, now.battery_j)


def recorded_2(now, node, memory):
    memory[0], memory[8] = now.battery_v, now.day_of_year
    memory[23] += now.age_s
    return split(0.5, 0.0, 1.0, 0.0)
