"""Three junctions in a row in each model's format. The first street is two-way, and the second one-way."""

GMNS = {
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,geometry_id\n"
    "1,1,2,0,0.25,25,7\n2,2,3,1,0.25,,\n",
    "node.csv": "node_id,x_coord,y_coord,ctrl_type\n1,500000,5000000,\n2,500400,5000000,signal\n3,500800,5000000,\n",
    "config.csv": "dataset_name,short_length,long_length,speed,crs\ntown,foot,mile,mph,32633\n",
    "geometry.csv": 'geometry_id,geometry\n7,"LINESTRING (500000 5000000, 500200 5000020, 500400 5000000)"\n',
    "movement.csv": "mvmt_id,node_id,ib_link_id,ob_link_id\n1,2,1,2\n",
}
MATSIM = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
<attributes><attribute name="coordinateReferenceSystem" class="java.lang.String">EPSG:32633</attribute></attributes>
<nodes><node id="1" x="500000" y="5000000"/><node id="2" x="500400" y="5000000"/>
<node id="3" x="500800" y="5000000"/></nodes>
<links>
<link id="a" from="1" to="2" length="402" freespeed="10" oneway="1" modes="car,bus"/>
<link id="b" from="2" to="1" length="402" freespeed="10" oneway="1" modes="car"/>
<link id="c" from="2" to="3" length="402" freespeed="5" oneway="1" modes="pt,bus"/>
<link id="d" from="3" to="2" length="402" freespeed="5" oneway="1" modes="bike"/>
<link id="e" from="3" to="1" length="800" freespeed="30" oneway="1" modes="pt,rail"/>
</links>
</network>
"""
SUMO = """<?xml version="1.0" encoding="UTF-8"?>
<!-- made by <netconvert> -->
<net version="1.20">
<location netOffset="-500000,-5000000" projParameter="+proj=utm +zone=33 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"/>
<edge id=":2_0" function="internal"><lane id=":2_0_0" speed="10" length="9"/></edge>
<edge id="a" from="1" to="2" type="highway.primary" name="High Street"><lane speed="10" length="395"/></edge>
<edge id="b" from="2" to="1" type="highway.primary"><lane speed="10" length="395" disallow="tram"/></edge>
<edge id="c" from="2" to="3" type="highway.service" shape="400,0 600,150 800,0">
<lane speed="2" length="495" allow="pedestrian"/><lane speed="5" length="495" allow="bus"/></edge>
<edge id="d" from="3" to="1" type="railway.rail"><lane speed="30" length="800" allow="rail rail_urban"/></edge>
<junction id="1" type="priority" x="0" y="0"/><junction id="2" type="traffic_light" x="400" y="0"/>
<junction id="3" type="dead_end" x="800" y="0"/><junction id=":2_1" type="internal" x="400" y="1"/>
<connection from="a" to="c"/><connection from="b" to="a"/>
</net>
"""
TNTP = {
    "town_net.tntp": "<NUMBER OF ZONES> 1\n<NUMBER OF NODES> 4\n"
    "<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n\n"
    "~\tInit node\tTerm node\tCapacity\tLength\tSpeed limit\t;\n"
    "\t1\t2\t900\t0.25\t0\t;\n\t2\t1\t900\t0.25\t0\t;\n\t2\t3\t900\t0.25\t0\t;\n",
    "town_node.tntp": "Node\tX\tY\t;\n1\t15.0\t45.1\t;\n2\t15.0051\t45.1\t;\n3\t15.0102\t45.1\t;\n",
    "town_trips.tntp": "<NUMBER OF ZONES> 1\n<END OF METADATA>\nOrigin 1\n1 : 0.0;\n",
}
DIMACS = {
    "town.gr": "c a town\np sp 3 3\na 1 2 402\na 2 1 402\na 2 3 402\n",
    "town.co": "p aux sp co 3\nv 1 15000000 45100000\nv 2 15005100 45100000\nv 3 15010200 45100000\n",
}
MATRIX_MARKET = "%%MatrixMarket matrix coordinate real general\n% a town\n3 3 3\n1 2 402\n2 1 402\n2 3 402\n"
