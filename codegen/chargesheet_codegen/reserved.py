"""Words that cannot name a model, a parameter or a variable. Free of JAX, for checking specs."""

_VERILOG_A = """
above abs absdelay absdelta abstol access acos acosh ac_stim aliasparam always analog analysis and asin
asinh assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell
cmos config connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx deassign
default defparam design disable discipline discrete domain driver_update edge else end endcase endconfig
endconnectrules enddiscipline endfunction endgenerate endmodule endnature endparamset endprimitive
endspecify endtable endtask event exclude exp final_step flicker_noise floor flow for force forever fork
from function generate genvar ground highz0 highz1 hypot idt idtmod idt_nature if ifnone incdir include
inf initial initial_step inout input instance integer join laplace_nd laplace_np laplace_zd laplace_zp
large last_crossing liblist library limexp ln localparam log macromodule max medium merged min module
nand nature negedge net_resolution nmos noise_table noise_table_log nor noshowcancelled not notif0 notif1
or output parameter paramset pmos posedge potential pow primitive pull0 pull1 pulldown pullup
pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat resolveto rnmos rpmos rtran
rtranif0 rtranif1 scalared showcancelled signed sin sinh slew small specify specparam split sqrt string
strong0 strong1 supply0 supply1 table tan tanh task time timer tran tranif0 tranif1 transition tri tri0
tri1 triand trior trireg units unsigned use uwire vectored wait wand weak0 weak1 while white_noise wire
wor wreal xnor xor zi_nd zi_np zi_zd zi_zp
electrical voltage current charge flux magnetic thermal kinematic kinematic_v rotational rotational_omega
logic ddiscrete magneto_motive_force temperature power position velocity acceleration impulse angle
angular_velocity angular_acceleration angular_force v i
"""
_SPICE = """
agauss arctan aunif e gauss gmin gnd hertz int limit log10 m nint params pi pwl pwr pwrs sgn sqr stp temp
temper u u2 unif uramp vt
"""
_SIMULATOR_DEVICES = "vsource isource vccs vcvs cccs ccvs mutual"

RESERVED_IN_VERILOG_A = frozenset(_VERILOG_A.split())
RESERVED = RESERVED_IN_VERILOG_A | {*_SPICE.split(), *_SIMULATOR_DEVICES.split()}
