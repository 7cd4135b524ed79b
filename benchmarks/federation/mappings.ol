// TPC-H in business terms.

region(?Key):Region[regionName -> ?Name] :- ?_:region[r_regionkey -> ?Key, r_name -> ?Name]@customers.
nation(?Key):Nation[nationName -> ?Name, inRegion -> region(?Region)] :-
    ?_:nation[n_nationkey -> ?Key, n_name -> ?Name, n_regionkey -> ?Region]@customers.

customer(?Key):Customer[customerNumber -> ?Key, livesIn -> nation(?Nation)] :-
    ?_:customer[c_custkey -> ?Key, c_nationkey -> ?Nation]@customers.
customer(?Key)[customerName -> ?V] :- ?_:customer[c_custkey -> ?Key, c_name -> ?V]@customers.
customer(?Key)[address -> ?V] :- ?_:customer[c_custkey -> ?Key, c_address -> ?V]@customers.
customer(?Key)[phone -> ?V] :- ?_:customer[c_custkey -> ?Key, c_phone -> ?V]@customers.
customer(?Key)[balance -> ?V] :- ?_:customer[c_custkey -> ?Key, c_acctbal -> ?V]@customers.
customer(?Key)[segment -> ?V] :- ?_:customer[c_custkey -> ?Key, c_mktsegment -> ?V]@customers.
customer(?Key)[remark -> ?V] :- ?_:customer[c_custkey -> ?Key, c_comment -> ?V]@customers.

supplier(?Key):Supplier[supplierNumber -> ?Key, basedIn -> nation(?Nation)] :-
    ?_:supplier[s_suppkey -> ?Key, s_nationkey -> ?Nation]@supply.
supplier(?Key)[supplierName -> ?V] :- ?_:supplier[s_suppkey -> ?Key, s_name -> ?V]@supply.
supplier(?Key)[address -> ?V] :- ?_:supplier[s_suppkey -> ?Key, s_address -> ?V]@supply.
supplier(?Key)[phone -> ?V] :- ?_:supplier[s_suppkey -> ?Key, s_phone -> ?V]@supply.
supplier(?Key)[balance -> ?V] :- ?_:supplier[s_suppkey -> ?Key, s_acctbal -> ?V]@supply.
supplier(?Key)[remark -> ?V] :- ?_:supplier[s_suppkey -> ?Key, s_comment -> ?V]@supply.

part(?Key):Part[partNumber -> ?Key] :- ?_:part[p_partkey -> ?Key]@supply.
part(?Key)[partName -> ?V] :- ?_:part[p_partkey -> ?Key, p_name -> ?V]@supply.
part(?Key)[maker -> ?V] :- ?_:part[p_partkey -> ?Key, p_mfgr -> ?V]@supply.
part(?Key)[brand -> ?V] :- ?_:part[p_partkey -> ?Key, p_brand -> ?V]@supply.
part(?Key)[kind -> ?V] :- ?_:part[p_partkey -> ?Key, p_type -> ?V]@supply.
part(?Key)[size -> ?V] :- ?_:part[p_partkey -> ?Key, p_size -> ?V]@supply.
part(?Key)[container -> ?V] :- ?_:part[p_partkey -> ?Key, p_container -> ?V]@supply.

offer(?Part, ?Supplier):Offer[part -> part(?Part), supplier -> supplier(?Supplier)] :-
    ?_:partsupp[ps_partkey -> ?Part, ps_suppkey -> ?Supplier]@supply.
offer(?P, ?S)[inStock -> ?V] :- ?_:partsupp[ps_partkey -> ?P, ps_suppkey -> ?S, ps_availqty -> ?V]@supply.
offer(?P, ?S)[cost -> ?V] :- ?_:partsupp[ps_partkey -> ?P, ps_suppkey -> ?S, ps_supplycost -> ?V]@supply.

order(?Key):Order[orderNumber -> ?Key, placedBy -> customer(?Customer)] :-
    ?_:orders[o_orderkey -> ?Key, o_custkey -> ?Customer]@sales.
order(?Key)[status -> ?V] :- ?_:orders[o_orderkey -> ?Key, o_orderstatus -> ?V]@sales.
order(?Key)[total -> ?V] :- ?_:orders[o_orderkey -> ?Key, o_totalprice -> ?V]@sales.
order(?Key)[placedOn -> ?V] :- ?_:orders[o_orderkey -> ?Key, o_orderdate -> ?V]@sales.
order(?Key)[priority -> ?V] :- ?_:orders[o_orderkey -> ?Key, o_orderpriority -> ?V]@sales.
order(?Key)[shipPriority -> ?V] :- ?_:orders[o_orderkey -> ?Key, o_shippriority -> ?V]@sales.
order(?Key)[remark -> ?V] :- ?_:orders[o_orderkey -> ?Key, o_comment -> ?V]@sales.

line(?O, ?N):Line[ofOrder -> order(?O), position -> ?N] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N]@sales.
line(?O, ?N)[part -> part(?V)] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_partkey -> ?V]@sales.
line(?O, ?N)[supplier -> supplier(?V)] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_suppkey -> ?V]@sales.
line(?O, ?N)[quantity -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_quantity -> ?V]@sales.
line(?O, ?N)[price -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_extendedprice -> ?V]@sales.
line(?O, ?N)[discount -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_discount -> ?V]@sales.
line(?O, ?N)[tax -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_tax -> ?V]@sales.
line(?O, ?N)[returnFlag -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_returnflag -> ?V]@sales.
line(?O, ?N)[status -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_linestatus -> ?V]@sales.
line(?O, ?N)[shippedOn -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_shipdate -> ?V]@sales.
line(?O, ?N)[dueOn -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_commitdate -> ?V]@sales.
line(?O, ?N)[receivedOn -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_receiptdate -> ?V]@sales.
line(?O, ?N)[instruction -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_shipinstruct -> ?V]@sales.
line(?O, ?N)[shipMode -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_shipmode -> ?V]@sales.
line(?O, ?N)[remark -> ?V] :- ?_:lineitem[l_orderkey -> ?O, l_linenumber -> ?N, l_comment -> ?V]@sales.

// A second layer, in business terms alone.
?Line[revenue -> ?Revenue] :- ?Line[price -> ?Price, discount -> ?Discount], ?Revenue := ?Price * (1 - ?Discount).
?Line:LateLine :- ?Line[dueOn -> ?Due, receivedOn -> ?Received], ?Due < ?Received.
?Nation[regionNamed -> ?Name] :- ?Nation[inRegion -> ?Region], ?Region[regionName -> ?Name].
