//! Sweeps that are too long to keep as files.

/// 200 nodes on a 20 by 10 grid, each hearing the eight around it, with 100 flows and a row for each.
pub fn large_mesh() -> String {
    let mut text =
        String::from("model = 'mesh'\n[parameters]\nrange_m = 150\narrival_rate = 2\nretry_limit = 6\nflow = '*'\n");
    for node in 0..200 {
        text += &format!("[[node]]\nname = 'n{node}'\nx_m = {}\ny_m = {}\n", node % 20 * 100, node / 20 * 100);
    }
    for flow in 0..100 {
        // One end is even and the other odd, so they differ.
        let (from, to) = (flow * 2, (flow * 74 + 61) % 200);
        text += &format!("[[flow]]\nname = 'f{flow}'\nfrom = 'n{from}'\nto = 'n{to}'\n");
    }
    text
}

/// `clients` clients, each listed on its own, 20 to a switch or access point, with a row for each client and stream.
pub fn large_lan(clients: usize) -> String {
    let mut text = String::from(
        "model = 'lan'
         parameters = { flow = '*' }
         application = [{ name = 'web', peak_mbps = 0.4 }, { name = 'video', peak_mbps = 1 }]
         profile = [{ name = 'staff', answers = [[1, 0.25], [0.5, 0]] }]
         [[device]]
         name = 'gateway'
         kind = 'gateway'
         rate_mbps = 1000000\n",
    );
    for floor in 0..clients.div_ceil(500) {
        text += &format!("[[device]]\nname = 'floor{floor}'\nparent = 'gateway'\nrate_mbps = 10000\n");
    }
    for room in 0..clients.div_ceil(20) {
        let (kind, rate) = if room % 2 == 0 { ("switch", 1000) } else { ("access-point", 54) };
        text += &format!(
            "[[device]]\nname = 'room{room}'\nkind = '{kind}'\nparent = 'floor{}'\nrate_mbps = {rate}\n",
            room / 25
        );
    }
    for client in 0..clients {
        text += &format!("[[client]]\nname = 'pc{client}'\nparent = 'room{}'\nprofile = 'staff'\n", client / 20);
    }
    for stream in 0..clients / 10 {
        let (from, to) = (stream * 10, (stream * 10 + clients / 2) % clients);
        text += &format!("[[stream]]\nname = 's{stream}'\nfrom = 'pc{from}'\nto = 'pc{to}'\nload_mbps = 0.1\n");
    }
    text
}
