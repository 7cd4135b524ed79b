?Region:Region[regionName -> ?Name] :-
    ?Region:geo#Region[rdfs#label -> ?Name]@places.

?Region[partOf -> ?Larger] :-
    ?Region[geo#partOf -> ?Larger]@places.

?Customer[locatedIn -> ?Region] :-
    ?Customer[regionCode -> ?Code],
    ?Region[geo#code -> ?Code]@places.
