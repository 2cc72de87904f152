<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- 1,024 nodes with one rank each, on a two-level fat tree without oversubscription: 32 switches
     of 32 nodes, links of 100 Gb/s and 0.5 microseconds. A node computes as fast as the machine that
     runs the simulation, because simulation.py gives SimGrid the same nominal speed for both. -->
<platform version="4.1">
  <zone id="world" routing="Full">
    <cluster id="cluster" prefix="node" suffix="" radical="0-1023" speed="1Gf"
             bw="100Gbps" lat="0.5us" topology="FAT_TREE" topo_parameters="2;32,32;1,32;1,1"
             loopback_bw="100GBps" loopback_lat="0"/>
  </zone>
</platform>
